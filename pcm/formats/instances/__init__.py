"""What other tools' files share. Each is an instance: a system and some periods, cleared as one market."""
