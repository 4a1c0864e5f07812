"""What can be sent as it is typed, but was probably not meant."""

import re
from collections.abc import Iterator

from django.utils.translation import gettext as _

from campaigns.fields import field_key
from providers.gateways.content import Kind, Options, Problem, measure

_WORD = r"[^\W\d][\w -]{0,40}"
_PLACEHOLDER = re.compile(r"\{\{[^{}]*\}\}")
# One brace, or the marks of other programs. `${name}` is a gateway's own variable.
_LOOKALIKE = re.compile(
    rf"(?<!\$)\{{ *({_WORD})(?:\|[^{{}}]*)?\}}\}}?|\[\[({_WORD})\]\]|\*\|({_WORD})\|\*|<<({_WORD})>>"
    r"|\[(\w+_\w+|(?:first |last )?name)\]|(?<![\w/=%])%([a-z]\w{2,})%",
    re.IGNORECASE,
)


def of(typed: str, options: Options, filled: str) -> Iterator[Problem]:
    """`filled` is the text as someone gets it."""
    if options.kind is Kind.BINARY:
        return
    found = {match[0]: match[match.lastindex or 0] for match in _LOOKALIKE.finditer(_PLACEHOLDER.sub("\n", typed))}
    for written, name in list(found.items())[:5]:
        why = _("%(written)s is sent just as it is written. For the person's own value, write %(placeholder)s.")
        yield Problem(why % {"written": written, "placeholder": f"{{{{{field_key(name)}}}}}"}, blocks=False)
    if typed.strip() and typed != typed.strip():
        if measure(filled, options) > measure(filled.strip(), options):
            yield Problem(_("Blank lines or spaces at the start or the end add a segment. Remove them."), blocks=False)
        elif "\n" in typed[len(typed.rstrip()) :]:
            yield Problem(_("The text ends in a blank line, which is sent and counted too."), blocks=False)
