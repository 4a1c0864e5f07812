"""An automation's lock, and its say over the messages that it has written until they leave."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from django.utils.translation import gettext as _

from campaigns import outbox, sql
from campaigns.automations import members
from campaigns.errors import Conflict
from campaigns.models import Automation, ContactChange, Message, Turn
from campaigns.models.messages import State
from campaigns.outbox import Change


@contextmanager
def locked(automation: Automation) -> Iterator[Change]:
    """Reload it under its account's lock, and save it afterwards."""
    with outbox.change(automation.service.account_id) as change:
        try:
            automation.refresh_from_db(from_queryset=Automation.objects.select_for_update(no_key=True))
        except Automation.DoesNotExist:
            raise Conflict(_("This automation has just been deleted.")) from None
        if automation.service.account_id != change.account_id:
            raise Conflict(_("Someone has just changed this automation's service. Look at it again."))
        yield change
        if automation.pk:
            automation.save()


def queued(automation: Automation) -> list[int]:
    """The ids of its messages that have not left. CROSS JOIN makes SQLite begin with the queue, which is short."""
    found = sql.run(
        "SELECT m.id FROM campaigns_message m CROSS JOIN campaigns_turn t"
        " WHERE m.state = 'queued' AND m.campaign_id IS NULL AND t.message_id = m.id"
        f" AND t.step_id + 0 IN {sql.numbers(automation.steps.values_list('pk', flat=True))}"
    )
    return [key for (key,) in found]


def withdraw(message_ids: Collection[int], state: State, reason: str) -> list[int]:
    """Those that are still queued, on whichever account they are by now."""
    by_account, withdrawn = defaultdict(list), []
    for key, account in sql.run(f"SELECT id, account_id FROM campaigns_message WHERE id IN {sql.numbers(message_ids)}"):
        by_account[account].append(key)
    for account, ids in sorted(by_account.items()):
        with outbox.change(account) as change:
            withdrawn += change.withdraw(ids, state, reason)
    return withdrawn


def take_back(automation: Automation, message_ids: Collection[int], reason: str) -> list[int]:
    """Cancel those that are still queued. They certainly did not go, so their turns wait again."""
    taken = withdraw(message_ids, State.CANCELLED, reason)
    _wait_again(taken)
    if taken:
        today = Message.objects.filter(pk__in=taken).values_list("created_at", flat=True)
        zone = automation.service.zone
        automation.count_written(-sum(at.astimezone(zone).date() == automation.counted_on for at in today))
    return taken


def objections(change: Change, message_ids: Collection[int]) -> dict[int, str]:
    """The sender asks this at the claim, and skips each message for which it gets a reason."""
    by_automation: dict[Automation, list[Turn]] = defaultdict(list)
    for turn in Turn.objects.filter(message__in=message_ids).select_related("step__automation__service"):
        by_automation[turn.step.automation].append(turn)
    found = dict.fromkeys(message_ids, _("Its step was deleted"))
    for automation, turns in by_automation.items():
        found |= _objections(change, automation, turns)
    return {key: why for key, why in found.items() if why}


def changed_reason() -> str:
    return _("The contact's date or number changed, or they left the list")


def _objections(change: Change, automation: Automation, turns: list[Turn]) -> dict[int, str]:
    by_message = {turn.message_id or 0: turn for turn in turns}
    if automation.needs_approval or not (automation.state == Automation.State.RUNNING or automation.at_ceiling):
        _wait_again(by_message)  # it was with the gateway at the pause, and came back unsent
        return dict.fromkeys(by_message, _("The automation is not running"))
    people = members.with_numbers(automation, (turn.phone for turn in turns))
    ended = members.endings(automation, people, members.began(turns))
    numbers = dict(Message.objects.filter(pk__in=by_message).values_list("pk", "phone"))
    found, by_date = {}, automation.trigger == Automation.Trigger.DATE
    for key, turn in by_message.items():
        phone = turn.phone or ""
        found[key] = ended.get(phone, "")
        if numbers[key] != phone or (by_date and not members.slot_of(automation, turn.step, people.get(phone), turn)):
            found[key] = changed_reason()
            _wait_again([key])
            ContactChange.objects.create(automation=automation, phone=phone, at=change.now)
    return found


def _wait_again(message_ids: Collection[int]) -> None:
    if message_ids:
        where = f"message_id IN {sql.numbers(message_ids)}"
        sql.run(f"UPDATE campaigns_turn SET state = 'waiting', message_id = NULL WHERE {where}")
