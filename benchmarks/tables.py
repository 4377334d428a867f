"""Prints Markdown tables."""


def heading(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    texts = (f"{c:,.1f}" if isinstance(c, float) else f"{c:,}" if isinstance(c, int) else str(c)
             for c in cells)  # fmt: skip
    print("|", " | ".join(texts), "|", flush=True)
