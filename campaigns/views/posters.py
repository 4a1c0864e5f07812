"""A join keyword's poster, to print or to download."""

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _

from campaigns.links import languages
from campaigns.links.poster import Format, Poster
from campaigns.models import Keyword
from campaigns.views.page import page, show
from campaigns.web import qr_code


@page("campaigns.view_keyword")
def poster(request: HttpRequest, pk: int, kind: Format | None = None) -> HttpResponseBase:
    keyword = get_object_or_404(Keyword, pk=pk)
    try:
        made = Poster.of(keyword)
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
        return redirect("admin:campaigns_keyword_change", pk)
    if kind:
        return qr_code(made, kind)
    words = languages.of(keyword.service)
    return show(
        request,
        "links/poster.html",
        _("Poster for %s") % keyword,
        keyword=keyword,
        poster=made,
        image=made.code.svg_data_uri(light="white", scale=10),
        words=words,
        or_text=words.or_text.format(word=made.text, number=made.number),
    )
