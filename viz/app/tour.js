// The tour's card. Its buttons stay the same elements from step to step, so they keep the focus.

export default {
  render({ model, el }) {
    function button(text, message) {
      const element = make("button", { type: "button", class: "v-btn" }, text);
      element.onclick = (event) => event.detail < 2 && model.send(message()); // not a double click's second
      return element;
    }
    const step = () => model.get("card").step;
    const [title, words, answers] = [make("b"), make("span"), make("div", { class: "buttons" })];
    const text = make("div", { tabindex: -1, "aria-live": "polite" }, words);
    const next = button("Next", () => ({ go: step() + 1 }));
    const back = button("Back", () => ({ go: Math.max(0, step() - 1) }));
    const leave = button("Leave the tour", () => ({ go: -1 }));
    const pointer = make("style"); // marks the part of the page that the step speaks of
    el.classList.add("tour");
    el.append(make("div", { class: "buttons" }, next, back, leave, title), text, answers, pointer);
    function update() {
      const card = model.get("card");
      const hadAnswer = answers.contains(document.activeElement);
      title.textContent = card.title;
      words.textContent = card.text;
      next.textContent = card.last ? "To the sandbox" : "Next";
      next.classList.toggle("lit", card.over);
      pointer.textContent = card.element && `.touring ${card.element} > button { box-shadow: inset 0 0 0 2px #e69f00; }`;
      back.setAttribute("aria-disabled", !card.step);
      answers.replaceChildren(...card.answers.map((answer) => button(answer, () => ({ answer }))));
      for (const one of answers.children) one.classList.add("lit");
      if (hadAnswer) next.focus({ preventScroll: true });
    }
    model.on("change:card", update);
    update();
    setTimeout(() => text.focus({ preventScroll: true }) ?? scrollTo(0, 0), 50);
    return () => {
      model.off("change:card", update);
      setTimeout(() => document.querySelector(".masthead button")?.focus({ preventScroll: true }), 100);
    };
  },
};
