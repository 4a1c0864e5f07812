from django.db import models
from django.utils import timezone

from campaigns.models.campaigns import Campaign
from providers.models import Service


class ServiceMove(models.Model):
    """The record that the rest of a campaign was sent with another service."""

    campaign = models.ForeignKey(Campaign, models.CASCADE, related_name="moves")
    source = models.ForeignKey(Service, models.SET_NULL, null=True, related_name="+")
    target = models.ForeignKey(Service, models.SET_NULL, null=True, related_name="+")
    by = models.CharField(max_length=150, blank=True)  # empty if the backup took over by itself
    note = models.TextField()  # with the names of the time. Each moved message has it in its history
    at = models.DateTimeField(default=timezone.now)
    cursor = models.BigIntegerField(default=0)  # the last message that has been looked at

    class Meta:
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.note
