"""Reading a page in the browser."""

MARKUP = "</main><img src=x onerror=document.title=1>&lt;"


def text(browser, selector):
    """In one step, since the page may swap an element between two."""
    script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent).join()"
    return browser.execute_script(script, selector)


def complaints(browser):
    """Errors of scripts, and whatever the page's policy refused."""
    return [entry["message"] for entry in browser.get_log("browser")]
