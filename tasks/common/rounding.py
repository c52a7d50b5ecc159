"""When two values on an axis are one point."""


def rounded(value: float) -> float:
    """To 12 digits. Values that agree that far are one point, however they were computed."""
    return float(f"{value:.12g}")
