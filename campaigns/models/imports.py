from pathlib import Path

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from campaigns.models.contacts import ContactList


class Import(models.Model):
    class State(models.TextChoices):
        PREVIEW = "preview", _("Waiting to start")
        RUNNING = "running", _("Running")
        DONE = "done", _("Done")
        FAILED = "failed", _("Failed")

    # Without a list, the file's numbers are opted out.
    list = models.ForeignKey(ContactList, models.CASCADE, null=True, related_name="imports", verbose_name=_("list"))
    file_name = models.CharField(_("file"), max_length=255)
    stored_as = models.CharField(max_length=64)
    region = models.CharField(max_length=2)
    layout = models.JSONField(default=dict)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.PREVIEW, db_index=True)
    error = models.TextField(blank=True)
    last_line = models.PositiveIntegerField(default=0)  # rows up to here are stored and counted
    last_step = models.PositiveIntegerField(default=0)  # and so many transactions of the window after it
    expected = models.PositiveIntegerField(default=0)
    added = models.PositiveIntegerField(_("added"), default=0)
    updated = models.PositiveIntegerField(_("updated"), default=0)
    duplicates = models.PositiveIntegerField(_("duplicates"), default=0)
    rejected = models.PositiveIntegerField(_("rejected"), default=0)
    landlines = models.PositiveIntegerField(default=0)
    created_at = models.DateTimeField(_("uploaded"), auto_now_add=True)
    created_by = models.CharField(_("by"), max_length=150)

    class Meta:
        verbose_name = _("import")
        verbose_name_plural = _("imports")
        default_permissions = ("add", "view")

    def __str__(self) -> str:
        return self.file_name

    def get_absolute_url(self) -> str:
        return reverse("import", args=[self.pk])

    @property
    def path(self) -> Path:
        return settings.DATA_DIR / "uploads" / self.stored_as

    @property
    def rows(self) -> int:
        return self.added + self.updated + self.duplicates + self.rejected

    @property
    def percent(self) -> int:
        return min(99, 100 * self.rows // max(self.expected, 1))


class RejectedRow(models.Model):
    source = models.ForeignKey(Import, models.CASCADE, related_name="rejected_rows")
    line = models.PositiveIntegerField()
    cells = models.JSONField()
    digits = models.TextField()  # of the cells, so that erasure finds a number in any spelling
    reason = models.TextField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.source}, row {self.line}"
