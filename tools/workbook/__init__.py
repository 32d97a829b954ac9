"""The workbook: each chapter as a student's notebook, in plain Markdown and with no solutions.

It needs no Sphinx, so that a student can start work without building the site.
"""
