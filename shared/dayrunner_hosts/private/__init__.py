"""What is kept beside the journal, so that it can be deleted: contacts, links, tokens and webhooks."""
