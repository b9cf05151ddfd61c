/* Evaluates XPaths with libxml2, for the property test to compare with.
 *
 * Reads a document on one line, and then an XPath on each line. Prints a line for each XPath:
 * "nodes" and each node's rank in document order, or "number", "boolean" or "string" and the value. */
#include <libxml/parser.h>
#include <libxml/xpath.h>
#include <libxml/xpathInternals.h>
#include <stdint.h>
#include <stdio.h>

static intptr_t ranked = 1;

static void rank(xmlNode *node) {
    for (; node; node = node->next) {
        node->_private = (void *)ranked++;
        if (node->type != XML_ELEMENT_NODE) continue;
        for (xmlAttr *attribute = node->properties; attribute; attribute = attribute->next)
            attribute->_private = (void *)ranked++;
        rank(node->children);
    }
}

static void print(xmlXPathObject *value) {
    if (!value) {
        printf("error ");
    } else if (value->type == XPATH_NODESET) {
        printf("nodes ");
        for (int i = 0; value->nodesetval && i < value->nodesetval->nodeNr; i++)
            printf("%ld ", (long)(intptr_t)value->nodesetval->nodeTab[i]->_private);
    } else if (value->type == XPATH_NUMBER) {
        printf("number %.17g", value->floatval);
    } else if (value->type == XPATH_BOOLEAN) {
        printf("boolean %d", value->boolval);
    } else {
        printf("string %s", value->stringval);
    }
    printf("\n");
}

int main(void) {
    char *line = NULL;
    size_t size = 0;
    if (getline(&line, &size, stdin) < 0) return 1;
    xmlDoc *document = xmlReadDoc(BAD_CAST line, NULL, "UTF-8", XML_PARSE_NOWARNING);
    if (!document) return 1;
    /* The DTD has told which attributes are IDs, and is no node of XPath's. */
    xmlUnlinkNode((xmlNode *)document->intSubset);
    rank(document->children);
    xmlXPathContext *context = xmlXPathNewContext(document);
    xmlXPathRegisterNs(context, BAD_CAST "p", BAD_CAST "urn:p");
    while (getline(&line, &size, stdin) > 0) {
        context->node = (xmlNode *)document;
        context->contextSize = context->proximityPosition = 1;
        xmlXPathObject *value = xmlXPathEval(BAD_CAST line, context);
        print(value);
        xmlXPathFreeObject(value);
    }
    return 0;
}
