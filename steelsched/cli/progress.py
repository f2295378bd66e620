from steelsched.progress import progress

__all__ = ["progress"]
