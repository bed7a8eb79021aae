"""How results are shown in a notebook, without their importing the reports that draw them."""

from collections.abc import Callable

# Set by the package's `__init__`.
as_html: Callable[[object], str]
