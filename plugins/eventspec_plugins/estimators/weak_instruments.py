"""What projections and the SVAR say about the strength of an instrument."""

from __future__ import annotations

import eventspec as es

# Montiel Olea and Pflueger (2013): a worst-case bias of 10%, at the 5% level.
STRONG = 23.1


def warn_if_weak(smallest: float, where: str, context: es.Context) -> None:
    if smallest < STRONG:
        context.warn(
            f"the instrument is weak {where}: its first-stage F is {smallest:.1f}, below {STRONG}."
            " Rely on the table `robust_sets`, not on the bands."
        )
