"""Who may do what: accounts, certificates, and the check of both."""
