"""Small gates that serve several terms: logic, look-ups, diagonal phases and transforms."""
