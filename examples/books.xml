<?xml version="1.0" encoding="UTF-8"?>
<library>
  <book id="b1" year="1813">
    <title>Pride and Prejudice</title>
    <author>Jane Austen</author>
    <price>7.50</price>
    <tag>romance</tag>
    <tag>satire</tag>
  </book>
  <book id="b2" year="1818">
    <title>Frankenstein</title>
    <author>Mary Shelley</author>
    <price>12.00</price>
    <tag>gothic</tag>
    <note>First published <em>without</em> the author's name.</note>
  </book>
  <book id="b3" year="1865">
    <title>Alice's Adventures in Wonderland</title>
    <author>Lewis Carroll</author>
    <price>5.25</price>
  </book>
</library>
