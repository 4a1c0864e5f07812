from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from campaigns.admin.base import Button, ListOnlyAdmin, badge
from campaigns.models import Import

IMPORT = Button(_("Import contacts"), "upload", "campaigns.add_import")


@admin.register(Import)
class ImportAdmin(ListOnlyAdmin):
    list_display = ["file_name", "into", "shown_state", "added", "updated", "duplicates", "rejected", "created_at"]
    list_select_related = ["list"]
    buttons = (IMPORT,)
    empty_hint = _("Each file that you import shows here, with what became of its rows.")

    @admin.display(description=_("Into"))
    def into(self, job: Import) -> object:
        return job.list_name or _("Opt-outs")

    @admin.display(description=_("State"))
    def shown_state(self, job: Import) -> str:
        return badge(job.state, job.get_state_display())
