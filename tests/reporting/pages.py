"""A report, read as its words."""

from html.parser import HTMLParser


class Page(HTMLParser):
    """The words of each section, the words of the charts, and every tag."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.charted, self._words, self._section = [], [], {}, ""
        self._in_chart = False
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self._in_chart |= tag == "svg"
        if tag == "section":
            self._section = dict(attrs)["id"]
        if tag in ("td", "dd"):
            self.handle_data(" ")

    def handle_endtag(self, tag):
        self._in_chart &= tag != "svg"

    def handle_data(self, data):
        (self.charted if self._in_chart else self._words.setdefault(self._section, [])).append(data)

    def __getitem__(self, section):
        return " ".join("".join(self._words[section]).split())

    @property
    def words(self):
        """Of all sections."""
        return " ".join(self[section] for section in self._words if section)
