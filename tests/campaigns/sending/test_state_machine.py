"""Any order of events keeps a message's promises."""

from datetime import timedelta

from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from campaigns.models import Message, Tally
from campaigns.models.messages import State
from campaigns.sending import outbox, outcomes, reports, tallies
from campaigns.sending.claiming import Claimer
from providers.gateways.contract import Outcome, Result, Submitted
from providers.gateways.events import Report, Status
from providers.models import Account

RANKS = {
    "queued": 0,
    "sending": 0,
    "unknown": 1,
    "sent": 2,
    "failed": 3,
    "expired": 3,
    "cancelled": 3,
    "skipped": 3,
    "delivered": 4,
}
places = st.integers(0, 5)
events = st.one_of(
    st.tuples(st.sampled_from(["claim", "claim", "crash", "withdraw"]), places, st.none()),
    st.tuples(st.just("answer"), places, st.sampled_from(Outcome)),
    st.tuples(st.sampled_from(["report", "report by id"]), places, st.sampled_from(Status)),
)


def test_any_order_of_events(portal):
    line = portal.line("front", price="0.05")
    key, account = portal.launch(line, 3), Account.objects.get()

    @settings(max_examples=120)
    @given(st.lists(events, min_size=6, max_size=25))
    def run(script):
        claims, unanswered, may_have_left = [], [], set()
        with transaction.atomic():
            for event, place, detail in script:
                before = dict(Message.objects.values_list("pk", "state"))
                with outbox.change(account.pk) as change:
                    change.now += timedelta(minutes=len(claims))  # past any back-off
                    if event == "claim":
                        for claim in Claimer(account).claim(change, 1):
                            assert claim.ids[0] not in may_have_left
                            may_have_left.add(claim.ids[0])
                            claims.append(claim)
                            unanswered.append(claim)
                    elif event == "crash":
                        outcomes.recover(change, account)
                    elif event == "withdraw":
                        change.withdraw([sorted(before)[place % 3]], State.SKIPPED, "")
                    elif event == "answer" and unanswered:
                        claim = unanswered.pop(place % len(unanswered))
                        name = str(claim.batch.key) if detail is Outcome.ACCEPTED else ""
                        outcomes.record(change, account, [(claim, Submitted([Result(detail, "", name)]))])
                        may_have_left -= set(claim.ids) if detail in (Outcome.LATER, Outcome.ACCOUNT) else set()
                    elif event.startswith("report") and claims:
                        batch = claims[place % len(claims)].batch
                        reference = batch.reference(batch.messages[0]) if event == "report" else None
                        reports.apply(change, [Report(detail, "", str(batch.key), reference)])
                after = dict(Message.objects.values_list("pk", "state"))
                assert all(RANKS[after[pk]] >= RANKS[before[pk]] for pk in before)
            totals = tallies.of_campaigns([key])[key]
            assert totals.counts == {state: list(after.values()).count(state) for state in State.values}
            assert totals.lines[Tally.CHARGED].micros == 50_000 * Message.objects.exclude(sent_at=None).count()
            transaction.set_rollback(True)

    run()
