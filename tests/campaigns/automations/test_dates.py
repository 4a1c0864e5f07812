"""Around a date in a contact's field."""

from decimal import Decimal

import pytest
from django.utils import timezone

from campaigns import jobs, outbox
from campaigns.models import Automation
from providers.models import Account
from tests.campaigns.automations.conftest import A, B, C

ON_THE_DAY = {"days": 0, "at": "09:00", "text": "Happy birthday"}


def birthdays(shop, step=ON_THE_DAY, **more):
    return shop.start("date", step, field="birthday", yearly=True, **more)


def test_a_birthday_comes_every_year_in_the_contacts_own_zone(shop):
    shop.join(A, birthday="2.3.1990")
    shop.join(B, birthday="1985-03-02", time_zone="America/New_York")
    shop.join(C, birthday="1.3.1990")  # this morning, before it started
    birthdays(shop)
    for year in (2027, 2028):
        shop.at(f"{year}-03-02 08:59")
        assert [len(shop.at(f"{year}-03-02 {at}")) for at in ("09:00", "15:59", "16:00", "20:00")] == [1, 0, 1, 0]
    assert shop.line.received(C) == [] and shop.skipped == [{"It would have been more than 6 hours late": 1}]


def test_29_february_is_the_28th_in_other_years(shop):
    shop.join(A, birthday="2000-02-29")
    birthdays(shop)
    days = ("2028-02-28", "2028-02-29", "2029-02-28", "2029-03-01")
    assert [len(shop.at(f"{day} 09:01")) for day in days] == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("day", "times"),
    [
        ("2027-03-28", ["00:59+00:00", "01:31+00:00", "02:31+00:00"]),  # 03:30 is left out
        ("2027-10-31", ["00:29+00:00", "00:31+00:00", "01:31+00:00"]),  # 03:30 comes twice
    ],
)
def test_a_clock_change_neither_skips_nor_repeats(shop, day, times):
    shop.join(A, birthday=day)
    birthdays(shop, ON_THE_DAY | {"at": "03:30"})
    assert [len(shop.at(f"{day} {at}")) for at in times] == [0, 1, 0]


def test_days_before_reach_across_the_new_year(shop):
    shop.join(A, birthday="2 January")
    birthdays(shop, ON_THE_DAY | {"days": -3})
    assert [len(shop.at(f"{day} 09:01")) for day in ("2027-12-30", "2028-01-02", "2028-12-30")] == [1, 0, 1]


def test_a_changed_date_moves_the_message_and_an_emptied_one_withdraws_it(shop):
    shop.start("date", {"hours_before": 2, "text": "At {{visit}}"}, field="visit")
    _moved, emptied, left = (shop.join(phone, visit="2027-03-02 14:30") for phone in (A, B, C))
    shop.portal.imported(f"phone,visit\n{A},2027-03-03 10:00")  # into another list
    shop.set_fields(emptied, visit="")
    shop.leave(left)
    assert (shop.at("2027-03-02 12:31"), shop.at("2027-03-03 08:01")) == ([], ["At 2027-03-03 10:00"])
    shop.join(A, visit="2027-04-01 10:00")
    assert shop.at("2027-04-01 08:01") == ["At 2027-04-01 10:00"]


@pytest.mark.parametrize("first", ["DRAIN", "AUTOMATION"])
def test_a_change_also_moves_a_message_that_is_queued(shop, first):
    key, automation = shop.join(A, birthday="2.3.1990"), birthdays(shop)
    Account.objects.update(halted=True)
    shop.at("2027-03-02 09:01")
    assert shop.counts == [{"waiting": 1, "queued": 1}]
    shop.set_fields(key, birthday="5.3.1990")
    Account.objects.update(halted=False)
    jobs.run(first, shop.line.account if first == "DRAIN" else automation["id"])
    assert shop.line.received() == shop.at("2027-03-02 09:05") == []
    assert shop.at("2027-03-05 09:01") == ["Happy birthday"]


def test_no_edit_brings_a_second_greeting_in_one_year(shop):
    key = shop.join(A, birthday="2.3.1990")
    birthdays(shop)
    assert shop.at("2027-03-02 09:01") == ["Happy birthday"]
    shop.edit(steps=[{"days": 0, "at": "10:00", "text": "Many happy returns"}])
    assert shop.at("2027-03-02 10:01") == []
    shop.set_fields(key, birthday="3.3.2027")
    assert shop.at("2027-03-03 10:01") == []
    shop.edit(yearly=False, steps=[{"at": "11:00"}])
    assert shop.at("2027-03-03 11:01") == []


def test_a_new_time_zone_of_the_service_moves_what_is_planned(shop):
    shop.join(A, birthday="2.3.1990")
    birthdays(shop)
    shop.service(time_zone="Asia/Dubai")
    assert (shop.at("2027-03-02 06:59"), shop.at("2027-03-02 07:01")) == ([], ["Happy birthday"])


def test_a_reminder_does_not_come_after_the_appointment(shop):
    shop.start("date", {"hours_before": 1, "text": "Soon"}, field="visit")
    shop.join(A, visit="2027-03-02 10:00")
    assert shop.at("2027-03-02 10:05") == [] and shop.skipped == [{"It would have come after what it reminds of": 1}]


def test_unreadable_dates_are_counted_and_listed_until_they_are_mended(shop):
    shop.start("date", ON_THE_DAY, {"hours_before": 1, "text": "Soon"}, field="visit")
    keys = [shop.join(phone, visit=value) for phone, value in ((A, "soon"), (B, "2027-04-01"), (C, "1 April"))]
    found = {row["value"]: row["reason"] for row in shop.portal.all(f"{shop.path}/unreadable")}
    assert found == {"soon": "It is not a date", "2027-04-01": "It has no time of day", "1 April": "It has no year"}
    assert "soon" in shop.portal.browser.get(f"{shop.page}unreadable/").text
    shop.set_fields(keys[0], visit="9999-12-31 10:00")
    shop.portal.settle()
    assert shop.shown["unreadable_dates"] == 2


def test_the_week_ahead_and_one_persons_timeline_before_and_after_the_start(shop):
    shop.join(A, birthday="3.3.1990", name="Sample")
    shop.join(B, birthday="4.3.1990")
    shop.join(C, birthday="20.3.1990", name="Other")
    shop.draft("date", ON_THE_DAY | {"text": "Hi {{name}}"}, field="birthday", yearly=True)
    for _state in ("draft", "running"):
        week = shop.portal.get(f"{shop.path}/upcoming")
        assert (week["messages"], Decimal(week["cost"]), week["exact"]) == (1, Decimal("0.1"), True)
        assert [(item["phone"], item["text"]) for item in week["items"]] == [(A, "Hi Sample")]
        (item,) = shop.portal.get(f"{shop.path}/person?phone=040 1000002")["items"]
        assert (item["at"], item["reason"]) == ("2027-03-04T07:00:00Z", "No value for {{name}}")
        shop.do("start")


def test_a_list_of_several_chunks_is_planned_whole_and_a_wrong_import_meets_the_ceiling(shop, monkeypatch):
    monkeypatch.setattr("campaigns.automations.planning.CHUNK", 7)
    rows = [f"+358401{n:06},2.3.1990" for n in range(30)]
    shop.portal.imported("\n".join(["phone,birthday", *rows[:15]]), into=shop.list)
    birthdays(shop, daily_ceiling=10)
    shop.portal.imported("\n".join(["phone,birthday", *rows[15:]]), into=shop.list)
    shop.portal.settle()
    assert shop.counts == [{"waiting": 30}]
    assert len(shop.at("2027-03-02 09:01")) == 10 and shop.shown["state"] == "paused"


def test_finding_what_is_due_reads_indexes(shop):
    with outbox.change(shop.line.account):  # or PostgreSQL would rather read tables as small as these
        plan = Automation.objects.with_work(timezone.now()).explain()
    assert "turn_due" in plan and "contact_change_in_order" in plan and "campaigns_contact " not in plan


def test_a_step_that_is_moved_into_the_past_skips_todays_people_with_the_reason(shop):
    shop.join(A, birthday="1990-03-02")
    shop.start("date", {"days": 0, "at": "18:00", "text": "Many happy returns"}, field="birthday", yearly=True)
    shop.at("2027-03-02 16:00")
    shop.edit(steps=[{"days": 0, "at": "09:00", "text": "Many happy returns"}])
    assert shop.at("2027-03-02 18:30") == [] and shop.counts == [{"waiting": 1, "skipped": 1}]
