from django.contrib import admin
from django.contrib.humanize.templatetags.humanize import intcomma
from django.utils.translation import gettext_lazy as _

from campaigns.admin.base import Button, ListOnlyAdmin, badge
from campaigns.models import Webhook
from campaigns.webhooks import backlog


@admin.register(Webhook)
class WebhookAdmin(ListOnlyAdmin):
    list_display = ["url", "told_of", "health", "waiting", "dropped"]
    buttons = (Button(_("New webhook"), "webhook_new", "campaigns.add_webhook"),)
    empty_hint = _("A webhook tells another program of replies, opt-outs and deliveries as they happen. Add its URL.")

    @admin.display(description=_("events"))
    def told_of(self, webhook: Webhook) -> str:
        return ", ".join(webhook.events)

    @admin.display(description=_("state"))
    def health(self, webhook: Webhook) -> str:
        if webhook.paused:
            return badge("paused", _("Paused"))
        return badge("failed", _("Failing")) if webhook.failures else badge("delivered", _("On"))

    @admin.display(description=_("waiting"))
    def waiting(self, webhook: Webhook) -> str:
        return intcomma(backlog.of(webhook).waiting)

    @admin.display(description=_("dropped"))
    def dropped(self, webhook: Webhook) -> str:
        return intcomma(backlog.of(webhook).dropped)
