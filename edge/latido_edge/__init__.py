"""The agent that runs on a recording device."""
