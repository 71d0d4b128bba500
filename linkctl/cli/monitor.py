def monitor() -> None:
    pass
