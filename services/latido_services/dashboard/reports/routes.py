"""Gathers this part's routes."""

from fastapi import APIRouter

api = APIRouter()
pages = APIRouter()
