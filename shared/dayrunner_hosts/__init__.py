"""All I/O of the services: the journal on SQLite or Kafka, the clock, threads, HTTP and road servers."""
