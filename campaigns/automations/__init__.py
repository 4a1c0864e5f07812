"""Messages that go by themselves, in reading order:

lifecycle    what people do: edit, start, approve, pause, enrol
work         the background job, which calls the next three
planning     keeps a turn, with its time, for each person and step, by the rules of `timing` and `members`
writing      makes a message of each turn that is due
repeats      launches a campaign for each run
holding      takes back what is queued, and has the last word before a message is claimed
outlook      counts, forecasts, and what one person would get
summary      says it in words

`campaigns.contacts.watching` notes the people for whom to plan again.
"""
