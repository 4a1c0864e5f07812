"""What the sender must remember between tasks."""

from django.db import models
from django.utils import timezone

from campaigns.models.campaigns import Campaign
from providers.models import Account, Service


class Lease(models.Model):
    """Lets one worker at a time, on any machine, do one job."""

    name = models.CharField(max_length=50, primary_key=True)
    holder = models.CharField(max_length=80, blank=True)
    # Unix times
    expires_at = models.FloatField(default=0)
    nudged_at = models.FloatField(default=0)
    ran_at = models.FloatField(default=0)
    failures = models.PositiveIntegerField(default=0, db_default=0)  # runs in a row that ended in an error
    error = models.TextField(blank=True, db_default="")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class EarlyReport(models.Model):
    """A report whose id no message has yet."""

    account = models.ForeignKey(Account, models.CASCADE, db_index=False)
    gateway_id = models.CharField(max_length=200, db_index=True)
    status = models.CharField(max_length=10)
    reason = models.TextField()
    unsubscribed = models.BooleanField()
    halts = models.BooleanField()
    of_sender = models.BooleanField(default=False, db_default=False)
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.gateway_id} {self.status}"


class FollowUp(models.Model):
    """A batch that the gateway must be asked about again: to repeat it, query it or pass a command on."""

    account = models.ForeignKey(Account, models.CASCADE, db_index=False)
    service = models.ForeignKey(Service, models.CASCADE, db_index=False)
    campaign = models.ForeignKey(Campaign, models.CASCADE, null=True, related_name="open_batches")
    batch = models.BigIntegerField(unique=True)
    group = models.CharField(max_length=200, blank=True)
    message_ids = models.JSONField()  # in the request's order
    stored_options = models.JSONField()
    repeat = models.BooleanField()
    account_revision = models.PositiveIntegerField(default=0, db_default=0)  # when the request was made
    command = models.CharField(max_length=10, blank=True)
    tries = models.PositiveIntegerField(default=0)
    sent_at = models.DateTimeField()
    due_at = models.DateTimeField()

    class Meta:
        indexes = [models.Index(fields=["account", "due_at"], name="follow_up_due")]
        default_permissions = ()

    def __str__(self) -> str:
        return f"batch {self.batch}"


class PollAnswer(models.Model):
    """What a gateway's poll collected, so that a repeat of the poll gets the same."""

    account = models.ForeignKey(Account, models.CASCADE, db_index=False)
    poll = models.CharField(max_length=64)
    batches = models.JSONField()
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["account", "poll"], name="poll_once")]
        default_permissions = ()

    def __str__(self) -> str:
        return self.poll
