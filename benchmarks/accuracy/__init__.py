"""Does a case that claims an accuracy have it, at what cost, and do hand-set cases warn when they are wrong?"""
