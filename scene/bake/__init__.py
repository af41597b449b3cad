"""The timeline, stores of frames and the cache folder. It knows no subject.

Two rules keep work safe. A file's path, once written, never gets other contents. And a file is
deleted only when neither the open .blend nor any saved one can be showing it.
"""
