"""From what a store holds to a first config and sheet, with the reason for each guess."""
