"""The audit of price sources: their quality, their coverage of events, and their clock."""
