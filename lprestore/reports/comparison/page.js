for (const slider of document.querySelectorAll(".slider")) {
  const stage = slider.querySelector(".stage");
  const range = stage.querySelector("input");
  range.addEventListener("input", () => stage.style.setProperty("--split", `${range.value}%`));
  for (const select of slider.querySelectorAll("select")) {
    const picture = stage.querySelector(`.${select.dataset.side}`);
    select.addEventListener("change", () => {
      picture.src = select.value;
      picture.alt = select.selectedOptions[0].text;
    });
  }
}
