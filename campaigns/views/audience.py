"""Who a campaign is for, while it is written and reviewed."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from campaigns.compose import drafts
from campaigns.forms.audience import AudienceForm
from campaigns.models import Campaign
from campaigns.views.page import action, number, page
from campaigns.web import who


@page("campaigns.view_campaign", ["POST"])
def count(request: HttpRequest) -> HttpResponse:
    """A request of its own, so that the preview of the text never waits for it."""
    selection = (form := AudienceForm(request.POST)).selection()
    context = {"form": form, "selection": selection}
    if selection.lists or selection.campaign:
        context |= {"count": selection.count(), "people": selection.sample(5)}
    return render(request, "campaigns/audience_count.html", context)


@action("campaigns.change_campaign")
def leave_out_landlines(request: HttpRequest, pk: int) -> Campaign:
    campaign = get_object_or_404(Campaign, pk=pk)
    drafts.leave_out_landlines(campaign, who(request), number(request.POST.get("revision")))
    return campaign
