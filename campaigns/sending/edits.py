"""What an edit of an account or a service means for the work that is under way. Call these under the account's lock."""

from collections.abc import Collection

from django.db.models import F
from django.utils.translation import gettext as _

from campaigns.models import Campaign, FollowUp
from campaigns.sending import admission, guards, tallies
from campaigns.sending.transitions import locked, move
from providers.models import Account, Service

State = Campaign.State
# A review's figures rest on these.
_REVIEWED = {"sender", "footer", "price", "prices", "countries", "currency", "cap_messages", "cap_days"}
_WAITED_FOR = {"window", "window_follows_recipient", "time_zone", "monthly_limit"}


def account_changed(account: Account) -> None:
    """Its settings. The gateway, or whatever is at the new address, would not know a repeat for one."""
    _void_repeats(account)
    for service in account.services.all():
        _void_reviews(service)


def service_changed(service: Service, names: Collection[str]) -> None:
    changed = set(names)
    if changed & _REVIEWED:
        _void_reviews(service)
    if changed & _WAITED_FOR:
        guards.reconsider(service)
    if "sender" in changed:
        _void_repeats(service.account)
        service.resume()
    if changed & {"sender", "approval_threshold"}:
        _ask_again(service, sender_changed="sender" in changed)


def _void_repeats(account: Account) -> None:
    Account.objects.filter(pk=account.pk).update(revision=F("revision") + 1)
    FollowUp.objects.filter(account=account, repeat=True).delete()


def _void_reviews(service: Service) -> None:
    for campaign in Campaign.objects.filter(service=service, state=State.DRAFT).exclude(audience__in=["none", "stale"]):
        with locked(campaign):
            admission.reopen(campaign, _("Its service has changed since it was reviewed. Review it again."))


def _ask_again(service: Service, sender_changed: bool) -> None:
    """An approval is for one sender, and a new threshold holds for whatever has not started."""
    for campaign in Campaign.objects.filter(
        service=service, launched_at__isnull=False, started_at=None, finished_at=None
    ):
        with locked(campaign):
            if sender_changed:
                admission.withdraw_approval(campaign)
                campaign.revision += 1  # so that an approver's open page is refused
            waiting = campaign.state == State.SCHEDULED and campaign.audience == Campaign.Audience.READY
            if (
                waiting
                and not campaign.approved_by
                and admission.needs_approval(campaign, tallies.of_campaign(campaign).queued)
            ):
                why = _(
                    "Its service has changed since it was launched, so a second person must approve it on this page."
                )
                move(campaign, State.APPROVAL, why)
