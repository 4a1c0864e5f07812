"""Turns whatever file people bring into rows of text, and finds its heading and its phone column."""
