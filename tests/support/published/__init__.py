"""The papers' tables with their true values: the source of both tests and docs/validation.md."""

from support.published import al_qaq, chen, dekorsy, textbook, zhuang

PAPERS = [dekorsy.PAPER, zhuang.PAPER, al_qaq.PAPER, chen.PAPER, textbook.PAPER]
