"""The limits that are not settings. docs/operator-server.md states them all."""

CHUNK_BYTES = 65_535
LEAST_CHUNK_BYTES = 8_192  # the standard's minimum
ENTRY_BYTES = 32_768  # of one operation in a request, unless it is an operator's call
RESPONSE_BYTES = 8 * 2**20
UNSENT_BYTES = 16 * 2**20  # a client that leaves more than this unread is dropped
SPARE_CONNECTIONS = 20  # beyond the sessions, for discovery and logging in
LOGIN_SECONDS = 30.0
SESSION_TIMEOUT_SECONDS = (10.0, 600.0)
REQUESTS_AT_ONCE = 8
OPERATIONS = 10_000
CALLS = 100
PATH_ELEMENTS = 32
PUBLISH_REQUESTS = 50
LONGEST_SILENCE_SECONDS = 60.0
LONGEST_LIFETIME_SECONDS = 600.0
NOTIFICATIONS = 1_000
NOTIFICATION_BYTES = 2**18
KEPT_MESSAGES = 10
VALUE_QUEUE = 10
EVENT_QUEUE = 1_000
EVENT_ITEMS = 10  # in one subscription
FILTER_TERMS = 1_000
