"""The life of a message, in reading order:

audience, individual   write it
lifecycle              launches, pauses and finishes its campaign
claiming               takes it from the queue, past the guards
dispatch               keeps the account's connections busy
outcomes               records what the gateway said
reports, follow_ups    settle it
outbox                 makes every one of those changes
sweep                  restarts whatever is due
"""
