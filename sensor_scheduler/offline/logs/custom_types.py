def layout_of(m):
    return None
