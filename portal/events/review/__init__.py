"""Analyst review, for the pages and the API alike.

A `proposals.Proposal` is an event as an analyst wants it. `proposals.current_proposal(event)` is the event as it
stands, and `messages.ProposalMessage` reads one from JSON. `solving.solve` locates it and stores nothing.

`saving.accept` stores it, with any merges and a split. Without an event it makes a new one. `saving.merge`,
`saving.split` and `saving.reject` are the other decisions, and `undoing.undo` takes back the last. All return a
`saving.Saved`. Each wants the `proposals.version_of` the event that the analyst saw, and raises
`proposals.ReviewConflict` if it has changed since. Anything else that cannot be done is a `ParameterError`.
"""
