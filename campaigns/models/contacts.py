from collections.abc import Mapping

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from campaigns.fields import NAME_FIELDS


def name_in(fields: Mapping[str, str]) -> str:
    return " ".join(fields[key] for key in sorted(fields.keys() & NAME_FIELDS.keys(), key=NAME_FIELDS.__getitem__))


def search_name_in(fields: Mapping[str, str]) -> str:
    """Folded here, because SQLite ignores case in ASCII only."""
    return name_in(fields).casefold()[:200]


class ContactList(models.Model):
    name = models.CharField(_("name"), max_length=200)
    fields = models.JSONField(default=list, editable=False)  # the placeholders its contacts can fill
    size = models.PositiveIntegerField(_("contacts"), default=0, editable=False)

    class Meta:
        verbose_name = _("list")
        verbose_name_plural = _("lists")
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Contact(models.Model):
    """One number. Its fields are the same in every list that holds it."""

    phone = models.CharField(_("number"), max_length=32, unique=True)
    fields = models.JSONField(default=dict)
    search_name = models.CharField(max_length=200, blank=True, editable=False)
    landline = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("contact")
        verbose_name_plural = _("contacts")
        permissions = [("export_contact", "Can export"), ("erase_contact", "Can erase a person")]
        # A search reads every contact, newest first, and finds all that it needs here without their fields.
        indexes = [models.Index(fields=["id", "phone", "search_name"], name="contact_search")]

    def __str__(self) -> str:
        return self.phone

    def get_absolute_url(self) -> str:
        return reverse("person", args=[self.phone])

    @property
    def name(self) -> str:
        return name_in(self.fields)


class Membership(models.Model):
    list = models.ForeignKey(ContactList, models.CASCADE, related_name="members", db_index=False)
    contact = models.ForeignKey(Contact, models.CASCADE, related_name="memberships")
    # The last import that held this contact: meeting it again in the same one is a duplicate.
    last_import = models.BigIntegerField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["list", "contact"], name="membership_once")]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.contact} in {self.list}"
