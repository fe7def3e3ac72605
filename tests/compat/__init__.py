"""What was written against a release keeps working.

A folder such as 0.1/ holds that release's headers and examples, and what `record.py` saw of its
build. Nothing in it is ever edited.
"""
