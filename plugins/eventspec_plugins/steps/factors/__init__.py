"""The steps that separate several kinds of policy shock."""
