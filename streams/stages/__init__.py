"""What each stage does to the store, in a job process.

Every stage keeps one order: write the product under a temporary name and rename it, then write its
catalog item. If the item is already there for these inputs, it returns that and computes nothing.
"""
