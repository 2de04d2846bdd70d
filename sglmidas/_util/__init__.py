"""Small helpers that know nothing of nowcasting."""
