// The slider for the speed. It is joined to ../widget/shapes.js.

export default {
  render({ model, el }) {
    const speeds = model.get("speeds");
    const slider = make("input", { type: "range", min: 0, max: speeds.length - 1, "aria-label": "Speed" });
    const words = make("span");
    function show() {
      slider.value = speeds.indexOf(model.get("speed"));
      words.textContent = `${model.get("speed")} rounds/s`;
    }
    onSlide(slider, () => {
      model.set("speed", speeds[slider.value]);
      model.save_changes();
    });
    el.classList.add("speed");
    el.append("Speed", slider, words);
    model.on("change:speed", show);
    show();
  },
};
