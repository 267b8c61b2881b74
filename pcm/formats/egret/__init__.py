"""Egret's JSON models of unit commitment."""
