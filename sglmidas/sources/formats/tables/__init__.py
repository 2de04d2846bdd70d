"""Tables of any layout: a recogniser proposes a description, and one reader follows it."""
