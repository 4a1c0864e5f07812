"""An automation in words, for its page and the API."""

from django.utils import formats, timezone
from django.utils.dates import WEEKDAYS
from django.utils.text import get_text_list
from django.utils.translation import gettext as _

from campaigns import jobs
from campaigns.models import Automation, Run
from providers.windows import DAYS

Trigger, Every = Automation.Trigger, Automation.Every


def trigger(automation: Automation) -> str:
    said = {"list": automation.contact_list, "field": automation.field}
    if automation.trigger == Trigger.JOIN:
        return _("When someone joins “%(list)s”") % said
    if automation.trigger == Trigger.DATE and automation.yearly:
        return _("Every year, around the %(field)s of each person in “%(list)s”") % said
    if automation.trigger == Trigger.DATE:
        return _("Once, around the %(field)s of each person in “%(list)s”") % said
    words = _("%(days)s, to everyone in “%(list)s”") % (said | {"days": _days(automation)})
    return words + (_(", until %s") % formats.date_format(automation.until, "j M Y") if automation.until else "")


def reason(automation: Automation) -> str:
    """Why it is not sending, if it is not."""
    if automation.state != Automation.State.RUNNING:
        return automation.reason
    service = automation.service
    if service.halted or service.account.halted:
        halted = _("Its service is halted: %s") % (service.trouble or service.account.trouble)
        if service.backup and service.needs_backup(timezone.now()):
            return halted + " " + _("Messages that its backup “%s” can take go with that.") % service.backup
        return halted
    idle = (
        "" if jobs.workers_alive() else _("The background workers are not running. Ask an administrator to start them.")
    )
    return jobs.trouble(jobs.Job.AUTOMATION, automation.pk) or idle


def of_run(run: Run) -> tuple[str, str]:
    """Its state, and the reason for that."""
    if not run.campaign:
        return "skipped", run.reason or _("Its campaign was deleted")
    return run.campaign.state, run.reason or run.campaign.reason


def _days(automation: Automation) -> str:
    if automation.every == Every.WEEK:
        names = [str(WEEKDAYS[place]) for place, day in enumerate(DAYS) if day in automation.weekdays]
        return _("Every %s") % get_text_list(list(names), _("and"))
    return (
        _("On day %d of every month") % automation.day_of_month if automation.every == Every.MONTH else _("Every day")
    )
