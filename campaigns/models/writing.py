from django.conf import settings
from django.db import models
from django.urls import reverse

from campaigns.models.campaigns import Campaign


class WorkingCopy(models.Model):
    """What one tab of the composer last held. It may be incomplete or wrong, and nothing is ever sent from it."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    tab = models.CharField(max_length=32)
    draft = models.CharField(max_length=32, blank=True)  # stands in the address of a campaign that has no id yet
    campaign = models.ForeignKey(Campaign, models.SET_NULL, null=True, related_name="+")
    typed = models.JSONField(default=dict)  # by field of the form
    seen = models.JSONField(default=dict)  # digests of the campaign that the typing started from
    unsaved = models.BooleanField(default=False)  # it holds something that the campaign does not
    kept_at = models.DateTimeField(auto_now=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "tab"], name="working_copy_once")]
        default_permissions = ()

    def __str__(self) -> str:
        return self.typed.get("name") or str(Campaign())

    def get_absolute_url(self) -> str:
        """Work on a campaign that has since started, or been deleted, goes on as a new one."""
        if self.campaign and self.campaign.editable:
            return reverse("compose", args=[self.campaign_id])
        return f"{reverse('compose')}?draft={self.tab if self.campaign else self.draft or self.tab}"
