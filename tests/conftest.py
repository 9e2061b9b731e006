import sys

from tests.collection_tree import link_collection

sys.path.insert(0, str(link_collection()))
